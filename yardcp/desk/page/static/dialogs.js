// The dialogs for news, and the forms that take files.
import { ask, notify, working } from "./server.js";

const dialog = document.querySelector("dialog");
let revisionSeen = 0, previews = 0;

export async function openDialog(kind, batch = "") {
  const form = await ask(`/page/form/${kind}`, { batch });
  revisionSeen = form.revision;
  dialog.innerHTML = form.html;
  if (!dialog.open) dialog.showModal();
  const first = dialog.querySelector("input:not([type=file]), select:not([name=batch]), .menu button");
  first?.focus();
  first?.select?.();
}

const textsOf = (form) => Object.fromEntries([...new FormData(form)].filter(([, value]) => typeof value === "string"));

function inBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.indexOf(",") + 1));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

async function upload(form, revision, isTrial) {
  const files = {}, number = ++previews;
  for (const { name, files: [file] } of form.querySelectorAll("input[type=file]")) {
    if (file) files[name] = { name: file.name, content: file.size ? await inBase64(file) : "" };
  }
  const values = textsOf(form);
  if (isTrial && !values.example && !Object.keys(files).length) return false;
  const { html } = await ask("/page/files", {}, { revision, files, values, is_trial: isTrial });
  if (html && number === previews) form.querySelector("#preview").innerHTML = html;
  return !html;
}

export function enableDialogs({ send, refresh, revision }) {
  const inDialog = (text) => (dialog.querySelector("p.errors").textContent = text);
  const preview = (form) => upload(form, revision(), true).catch((error) => notify(error.message));

  async function submitNews(form, isTrial) {
    try {
      await send({ kind: form.dataset.kind, values: textsOf(form), revision: revisionSeen }, isTrial);
    } catch (error) {
      // The dispatcher is told that the shift has changed, and may then send the same news again.
      if (error.status === 409) await refresh().then(() => (revisionSeen = revision()));
      throw error;
    }
    dialog.close();
  }

  async function submitFiles(form) {
    if (!(await upload(form, revision(), false))) return;
    dialog.close();
    await refresh();
  }

  document.addEventListener("submit", (event) => {
    event.preventDefault();
    const form = event.target;
    if (form.dataset.kind) working(() => submitNews(form, event.submitter?.value === "try"), inDialog);
    else if (event.submitter) working(() => submitFiles(form));
  });

  let typing = null;
  document.addEventListener("input", ({ target }) => {
    if (target.form?.dataset.upload !== undefined) {
      // What is planned must be what was shown.
      target.form.querySelector("[type=submit]")?.setAttribute("disabled", "");
      if (target.type === "file" && target.form.elements.example) target.form.elements.example.value = "";
      if (target.type === "file") target.form.querySelector(".picks")?.remove();
      clearTimeout(typing);
      typing = setTimeout(() => preview(target.form), target.type === "text" ? 400 : 0);
    } else if (target.name === "batch") {
      const typed = [...target.form.querySelectorAll("input")].filter((one) => one.value !== one.defaultValue);
      working(async () => {
        await openDialog(target.form.dataset.kind, target.value);
        for (const { name, value } of typed) Object.assign(dialog.querySelector("form").elements[name], { value });
      }, inDialog);
    }
  });

  // A file that is dropped beside its box must not take the browser away from the desk.
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    const input = event.target.closest(".drop")?.querySelector("input");
    if (!input || !event.dataTransfer.files.length) return;
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  });
}
