// Requests to the server. A refusal becomes an Error with the server's own sentence.

export async function request(path, method = "GET", body = undefined) {
  const response = await fetch(`/api/${path}`, { method, body }).catch(() => {
    throw new Error("The server does not answer. Check that it is still running, then try again.");
  });
  if (response.ok) return response;
  if (response.status === 401) location.assign("/login");
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.detail ?? `The server failed with status ${response.status}. Its terminal says why.`);
}

export const get = async (path) => (await request(path)).json();
