// Text for the places where VS Code reads markup into plain strings.

/** Notifications and a view's message make `[label](command:…)` a live link, and have no escape for it. */
export function withoutLinks(text: string): string {
  return text.replace(/\]\((?=[^\s)]*:)/g, "] (");
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
