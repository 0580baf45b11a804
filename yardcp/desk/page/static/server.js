// Requests to the desk, in the page's language. A refusal becomes an error with the desk's own words.
export const language = () => localStorage.getItem("language") ?? document.documentElement.lang;

export async function ask(path, query = {}, body = undefined) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const answer = await fetch(`${path}?${new URLSearchParams({ ...query, lang: language() })}`, options);
  const data = await answer.json().catch(() => ({ detail: answer.statusText }));
  if (!answer.ok) throw Object.assign(new Error(data.detail), { status: answer.status });
  return data;
}

export function notify(text) {
  const notice = document.getElementById("notice");
  notice.textContent = text;
  notice.hidden = !text;
}

// One piece of work at a time, so that a double click does not undo twice.
export async function working(work, onError = notify) {
  if (document.body.classList.contains("busy")) return;
  document.body.classList.add("busy");
  notify("");
  try {
    await work();
  } catch (error) {
    onError(error.message);
  } finally {
    document.body.classList.remove("busy");
  }
}
