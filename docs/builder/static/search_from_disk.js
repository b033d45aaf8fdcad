// A page that is opened from disk may not fetch others, so a search there shows no excerpts.
// biome-ignore lint/correctness/noUndeclaredVariables: Sphinx declares it.
DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = location.protocol !== "file:";
