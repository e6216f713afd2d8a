// Text for the places where VS Code reads markup into plain strings.

const LONGEST_CODE = 60;

/** Notifications and a view's message make `[label](command:…)` a live link, and have no escape for it. */
export function withoutLinks(text: string): string {
  return text.replace(/\]\((?=[^\s)]*:)/g, "] (");
}

/** A line of C as a row's label: without the comment at its end, and cut short. */
export function codeLabel(text: string): string {
  const line = text.replace(/(?<=[;{},)])\s+(\/\*[^"]*|\/\/[^"]*)$/, "").replace(/\s+/g, " ");
  return line.length > LONGEST_CODE ? `${line.slice(0, LONGEST_CODE - 1)}…` : line;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** What follows the first sentence of an answer. */
export function standing(complete: boolean, isPaused: boolean, caveat?: string): string {
  const partial = isPaused
    ? " The search is paused: Solve Fully may find more."
    : " Still searching: more may appear.";
  return (complete ? "" : partial) + (caveat ? ` But ${caveat}.` : "");
}
