// Requests to the JSON API, with a bearer token if the server asks for one.

const TIMEOUT_MS = 30_000;
const dialog = document.querySelector("#sign-in");
const input = document.querySelector("#token");

// Kept for this tab only, and never put in an address.
let token = null;
try {
  token = sessionStorage.getItem("aloft-token");
} catch {
  // Storage is switched off, so the token is asked for at each visit.
}
let asking = null;

// Requests that are refused together share one dialog.
function askForToken() {
  asking ??= new Promise((resolve) => {
    document.querySelector("#sign-in-reason").textContent = token
      ? "The server refused that token. Enter one with the right to read."
      : "This server needs a token with the right to read.";
    dialog.addEventListener("close", resolve, { once: true });
    dialog.showModal();
  }).then(() => {
    token = input.value.trim() || null;
    input.value = "";
    asking = null;
    try {
      sessionStorage.setItem("aloft-token", token ?? "");
    } catch {
      // As above.
    }
  });
  return asking;
}

export async function get(route, parameters = {}, signal = new AbortController().signal) {
  for (;;) {
    await asking;
    const sent = token;
    const response = await fetch(`api/v1/${route}?${new URLSearchParams(parameters)}`, {
      headers: sent ? { Authorization: `Bearer ${sent}` } : {},
      signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
    });
    if (response.ok) return response.json();
    if (response.status !== 401 && response.status !== 403) {
      const body = await response.json().catch(() => ({}));
      throw new Error(body.error ?? `HTTP ${response.status}`);
    }
    if (sent === token) await askForToken();
  }
}

// A `get` for one route that cancels its own earlier request. A cancelled request gives null.
export function latestOnly(route) {
  let current = null;
  return async (parameters) => {
    current?.abort();
    const { signal } = (current = new AbortController());
    try {
      const answer = await get(route, parameters, signal);
      return signal.aborted ? null : answer;
    } catch (error) {
      if (signal.aborted) return null;
      throw error;
    }
  };
}
