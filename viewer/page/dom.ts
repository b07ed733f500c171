type Child = Node | string | false | undefined;

/** Makes an element from `tag` or `tag.class`. Strings become text nodes: nothing on the page is parsed as HTML. */
export function element(selector: string, ...children: Child[]): HTMLElement {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  fill(node, ...children);
  return node;
}

/** Replaces an element's children. */
export function fill(node: Element, ...children: Child[]): void {
  node.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
}

export function withAttributes<Target extends Element>(node: Target, attributes: Record<string, string>): Target {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

export function svg(tag: string, attributes: Record<string, string>): Element {
  return withAttributes(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);
}

export function button(selector: string, onPress: () => void, ...children: Child[]): HTMLElement {
  const node = element(`button${selector}`, ...children);
  node.addEventListener("click", onPress);
  return node;
}

/** A titled card. `hint` tells a newcomer how to read it. */
export function card(id: string, title: string, hint: string, ...children: Child[]): HTMLElement {
  const heading = element("div.heading", element("h2", title), hint !== "" && element("p.hint", hint));
  return withAttributes(element("section.card", heading, ...children), { id });
}

/** Refills a list of buttons. If one of them had the focus, the one that takes its place gets it. */
export function refill(node: Element, ...children: Child[]): void {
  const buttons = (): HTMLElement[] => [...node.querySelectorAll("button")];
  const focused = buttons().indexOf(document.activeElement as HTMLElement);
  fill(node, ...children);
  if (focused >= 0) (buttons()[focused] ?? buttons().at(-1))?.focus({ preventScroll: true });
}
