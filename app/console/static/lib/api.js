// Calls the service, with the key that this tab holds. Paths are relative to the console's page.

const KEY = "windband.key";

export function storedKey() {
  return sessionStorage.getItem(KEY);
}

export function storeKey(key) {
  if (key) sessionStorage.setItem(KEY, key);
  else sessionStorage.removeItem(KEY);
}

/** `status` is 0 when nothing answered. `faults` are a bad body's, each with its pointer. */
export function refusal(message, status, faults = []) {
  return Object.assign(new Error(message), { status, faults });
}

async function call(path, options = {}) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw refusal("The service does not answer. Check that it is running.", 0);
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `the service answered ${response.status}`;
  throw refusal(detail, response.status, problem.errors);
}

/** Empty values are left out of the query. */
export async function get(path, query = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  return (await call(given.size ? `${path}?${given}` : path)).json();
}

/** The body is form data, or else is sent as JSON. */
export async function post(path, body = {}) {
  const content =
    body instanceof FormData
      ? { body }
      : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return (await call(path, { method: "POST", ...content })).json();
}

/** A plain link could not carry the key. */
export async function download(path) {
  const response = await call(path);
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").match(/filename="(.+)"/)[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function jobView(id) {
  return get(`v1/console/jobs/${encodeURIComponent(id)}`);
}

/** Submits a job and opens its page. */
export async function submit(route, body) {
  const job = await post(`v1/${route}`, body);
  location.hash = `#/jobs/${job.id}`;
}
