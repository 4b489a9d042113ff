// What the scripts share.

const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    time.title = time.textContent;
    time.textContent = TIME.format(new Date(time.dateTime));
  }
}

// Replaces one element with what the server would now put there. False if it has no such element.
export async function refresh(id) {
  const text = await fetch(location.href)
    .then((reply) => (reply.redirected ? location.reload() : reply.text()))
    .catch(() => "");
  const fresh = new DOMParser().parseFromString(text, "text/html").getElementById(id);
  if (fresh) {
    showLocalTimes(fresh);
    document.getElementById(id).replaceWith(fresh);
    document.dispatchEvent(new Event("change"));
  }
  return Boolean(fresh);
}
