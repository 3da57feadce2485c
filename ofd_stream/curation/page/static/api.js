// Requests to the server. Paths are relative, so the page works under a proxy's prefix.

import { byId } from "./dom.js";

export function rememberToken(token) {
  // A header can hold only ASCII, and so can a right token.
  sessionStorage.setItem("token", token.trim().replace(/[^ -~]/g, "?"));
}

/** GET, or POST if there is a body. Throws an Error whose message can be shown. */
export async function api(path, body) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const post = body && {
    method: "POST",
    headers: { ...headers, "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  let response;
  try {
    response = await fetch(`api/${path}`, post || { headers });
  } catch {
    throw new Error("The server does not answer. Is ofd-stream curate still running?");
  }
  if (response.status === 401) {
    if (token) byId("login-note").textContent = "That token was refused.";
    if (!byId("login").open) byId("login").showModal();
  }
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? `The server answered ${response.status}.`);
  return answer;
}
