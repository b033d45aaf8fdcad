// Widgets whose kernel is gone look alive and do nothing, so say when that happens.
setInterval(async () => {
  const config = document.getElementById("jupyter-config-data");
  if (!config) return;
  const { baseUrl, kernelId } = JSON.parse(config.textContent);
  const answer = await fetch(`${baseUrl}api/kernels/${kernelId}`).catch(() => null);
  document.querySelector(".afbf-lost").hidden = Boolean(answer?.ok);
}, 10000);
