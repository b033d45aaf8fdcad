// anywidget gives a widget two seconds to load its script, and then leaves it blank for good. A
// slow or busy computer needs longer, and there is no setting for it.
if (!AbortSignal.timeout.patient) {
  const timeout = AbortSignal.timeout.bind(AbortSignal);
  AbortSignal.timeout = (milliseconds) => timeout(milliseconds === 2000 ? 120_000 : milliseconds);
  AbortSignal.timeout.patient = true;
}
