// What this browser remembers. One that refuses storage just forgets.

export function recall(name) {
  try {
    return localStorage.getItem(`linewatch-${name}`);
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(`linewatch-${name}`, value);
  } catch {
    // See above.
  }
}
