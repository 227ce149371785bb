/** Building elements. A string among the children is always text. */

export type Child = Node | string | false | undefined | readonly Child[];
type Tag = keyof HTMLElementTagNameMap;
type TagOf<Selector> = Selector extends `${infer Name}.${string}` ? Name : Selector;

/** `selector` is a tag and its classes, as in `p.notice`. */
export function h<Selector extends Tag | `${Tag}.${string}`>(
  selector: Selector,
  ...children: Child[]
): HTMLElementTagNameMap[TagOf<Selector> & Tag] {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  if (classes.length > 0) element.className = classes.join(' ');
  fill(element, children);
  return element as HTMLElementTagNameMap[TagOf<Selector> & Tag];
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: Child[]
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  fill(element, children);
  return withAttributes(element, attributes);
}

export function withAttributes<Target extends Element>(
  element: Target,
  attributes: Record<string, string | number | boolean>,
): Target {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/** Replaces what an element holds. */
export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren();
  const append = (child: Child): void => {
    if (typeof child === 'string' || child instanceof Node) element.append(child);
    else if (child) child.forEach(append);
  };
  append(children);
}

export function button(
  classes: string,
  onClick: () => unknown,
  ...children: Child[]
): HTMLButtonElement {
  const element = h('button', children);
  element.className = classes;
  element.addEventListener('click', onClick);
  return element;
}

/** A button that shows a sign, and so needs a name. */
export function iconButton(sign: string, name: string, onClick: () => unknown): HTMLButtonElement {
  return withAttributes(button('tool icon', onClick, sign), { title: name, 'aria-label': name });
}

/** Scrolls `box` alone, and only if `item` is not wholly in it. */
export function reveal(box: Element, item: Element | null | undefined): void {
  if (!item) return;
  const [outer, inner] = [box.getBoundingClientRect(), item.getBoundingClientRect()];
  if (inner.top >= outer.top && inner.bottom <= outer.bottom) return;
  box.scrollTop += (inner.top + inner.bottom - outer.top - outer.bottom) / 2;
}

/** Sizes a canvas for the screen's density, clears it, and gives a context that works in CSS pixels. */
export function prepare(
  canvas: HTMLCanvasElement,
  width: number,
  height: number,
): CanvasRenderingContext2D {
  const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down)
    Object.assign(canvas, { width: across, height: down });
  canvas.style.height = `${height}px`;
  const context = canvas.getContext('2d');
  if (!context) throw new Error('the browser has no canvas');
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}

/** Wraps slow work so that one run at a time goes on, and the last request is always served. */
export function latestOnly(work: () => void | Promise<void>): () => Promise<void> {
  let running: Promise<void> | undefined;
  let requests = 0;
  async function run(): Promise<void> {
    for (let served = 0; served !== requests;) {
      served = requests;
      await work();
    }
  }
  return () => {
    requests++;
    return (running ??= run().finally(() => (running = undefined)));
  };
}

/** Lets the keyboard reach, and so scroll, an element that may hold nothing else to focus. */
export function focusable<Target extends Element>(element: Target): Target {
  return withAttributes(element, { tabindex: 0 });
}
