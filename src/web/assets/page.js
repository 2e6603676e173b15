/* What runs in the browser. Without it a page copies nothing, changes no silence, and refreshes by reloading. */
'use strict';

const lost = document.getElementById('lost');
const refreshMs = Number(document.body.dataset.refresh) * 1000;
let shownAt = new Date();
let isRefreshing = false;
let isChanging = false;

class RefusedPassword extends Error {}

function showCopyButtons(root) {
  for (const button of root.querySelectorAll('[data-copy]')) button.hidden = false;
}

// Changes only what differs, so that focus, selection, scrolling and opened details stay as they are.
function update(node, fresh) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== fresh.nodeValue) node.nodeValue = fresh.nodeValue;
    return;
  }
  if (node.matches('[data-copy], [data-kept]')) return;
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === 'open' || value === node.getAttribute(name)) continue;
    if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  const spare = new Set(node.childNodes);
  const children = [...fresh.childNodes].map((wanted) => {
    for (const old of spare) {
      if (!isSameKind(old, wanted)) continue;
      spare.delete(old);
      update(old, wanted);
      return old;
    }
    return wanted;
  });
  for (const old of spare) old.remove();
  children.forEach((child, at) => {
    if (node.childNodes[at] !== child) node.insertBefore(child, node.childNodes[at] ?? null);
  });
}

function isSameKind(a, b) {
  return a.nodeName === b.nodeName && a.id === b.id && a.classList?.item(0) === b.classList?.item(0);
}

async function refresh() {
  if (isRefreshing) return;
  isRefreshing = true;
  try {
    // Not location.href: fetch refuses an address that holds a password.
    const response = await fetch(location.origin + location.pathname + location.search, {
      signal: AbortSignal.timeout(2 * refreshMs),
    });
    if (response.status === 401) throw new RefusedPassword();
    const fresh = new DOMParser().parseFromString(await response.text(), 'text/html');
    if (response.status >= 500 || !fresh.body.dataset.refresh) throw new Error('status ' + response.status);
    const focused = document.activeElement;
    showCopyButtons(fresh);
    document.dispatchEvent(new window.CustomEvent('refreshed', { detail: fresh }));
    for (const part of ['main', 'footer']) update(document.querySelector(part), fresh.querySelector(part));
    if (document.activeElement !== focused) focused?.focus({ preventScroll: true });
    document.title = fresh.title;
    shownAt = new Date();
    lost.hidden = true;
  } catch (error) {
    const why =
      error instanceof RefusedPassword
        ? 'the exporter has refused your password. Reload the page to give it again'
        : `the exporter does not answer (${error.message})`;
    const words = `Stale: ${why}. This is how things stood at ${shownAt.toLocaleString()}.`;
    // A screen reader announces each change.
    if (lost.lastElementChild.textContent !== words) lost.lastElementChild.textContent = words;
    if (lost.hidden) document.title = 'Stale: ' + document.title;
    lost.hidden = false;
  } finally {
    isRefreshing = false;
  }
}

async function copy(button) {
  const code = button.previousElementSibling;
  getSelection().selectAllChildren(code);
  // The clipboard API is absent over plain HTTP, which is how most exporters are reached.
  const isCopied = await Promise.resolve()
    .then(() => navigator.clipboard.writeText(code.textContent))
    .then(
      () => true,
      () => document.execCommand('copy'),
    );
  button.textContent = isCopied ? 'Copied' : 'Selected';
  setTimeout(() => (button.textContent = 'Copy'), 2000);
}

function silencesAddress() {
  const cell = new URLSearchParams(location.search).get('cell');
  return cell ? `silences?${new URLSearchParams({ cell })}` : 'silences';
}

async function changeSilences(method, path, fields) {
  if (isChanging) return;
  // After a change it stays set until the new page has come.
  isChanging = true;
  const refusal = document.getElementById('refusal');
  try {
    const response = await fetch(new URL(`api/v1/silences${path}`, location.origin + location.pathname), {
      method,
      headers: { 'Content-Type': 'application/json' },
      body: fields && JSON.stringify(fields),
      signal: AbortSignal.timeout(2 * refreshMs),
    });
    if (response.ok) return location.assign(silencesAddress());
    const otherwise = response.status === 401 ? 'the exporter has refused your password' : `status ${response.status}`;
    const { error = otherwise } = await response.json().catch(() => ({}));
    refusal.textContent = `Not done: ${error}`;
  } catch (error) {
    refusal.textContent = `The exporter did not answer (${error.message}). Reload the page to see whether it was done.`;
  }
  isChanging = false;
  refusal.scrollIntoView({ block: 'nearest' });
}

document.addEventListener('submit', (event) => {
  if (event.target.id !== 'new-silence') return;
  event.preventDefault();
  const given = [...new FormData(event.target)].filter(([, value]) => value.trim() !== '');
  changeSilences('POST', '', Object.fromEntries(given));
});
showCopyButtons(document);
window.addEventListener('pageshow', () => (isChanging = false));
document.addEventListener('click', ({ target, detail }) => {
  if (target.matches('[data-copy]')) copy(target);
  // By the second click of a double one, the next silence may have taken the place of the first.
  if (target.matches('[data-expire]') && detail < 2) changeSilences('DELETE', `/${target.dataset.expire}`);
});
document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.ctrlKey || event.metaKey || event.target.matches('input')) return;
  event.preventDefault();
  const search = document.querySelector('[type=search]');
  search.focus();
  search.select();
});
if (refreshMs > 0) {
  setInterval(refresh, refreshMs);
  document.addEventListener('visibilitychange', () => document.hidden || refresh());
}
