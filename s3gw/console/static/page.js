// What the scripts share.

const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    time.title = time.textContent;
    time.textContent = TIME.format(new Date(time.dateTime));
  }
}

// Replaces one element with what the server would now put there.
export async function refresh(id) {
  const reply = await fetch(location.href).catch(() => null);
  if (reply?.redirected) return location.reload();
  const fresh = reply && new DOMParser().parseFromString(await reply.text(), "text/html").getElementById(id);
  if (fresh) {
    showLocalTimes(fresh);
    document.getElementById(id).replaceWith(fresh);
    document.dispatchEvent(new Event("change"));
  }
  return Boolean(fresh);
}
