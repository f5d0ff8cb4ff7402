// The address after "#" says which view is shown and what is chosen in it, so a screen can be bookmarked.

export function currentRoute() {
  const [, view, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { view: view || "overview", choices: Object.fromEntries(new URLSearchParams(query)) };
}

export function href(view, choices = {}) {
  const query = String(new URLSearchParams(Object.entries(choices).filter(([, value]) => value)));
  return `#/${view}${query && `?${query}`}`;
}

/** Changes a choice in the present view, without adding to the browser's history. */
export function choose(changes) {
  const { view, choices } = currentRoute();
  location.replace(href(view, { ...choices, ...changes }));
}
