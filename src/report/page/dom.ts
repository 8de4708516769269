// Text only ever becomes a text node here, so a user's words cannot become markup.
type Attributes = Record<string, string | number | boolean | undefined>;
type Child = Node | string | false | undefined | null;

function fill<T extends Element>(element: T, attributes: Attributes, children: Child[]): T {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value));
  }
  element.append(...children.filter((child): child is Node | string => Boolean(child)));
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[Tag] {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(label: Child, onClick: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const element = html('button', { type: 'button', ...attributes }, label);
  element.addEventListener('click', onClick);
  return element;
}

export function section(id: string, title: string, ...children: Child[]): HTMLElement {
  return html(
    'section',
    { id, 'aria-labelledby': `${id}-title` },
    html('h2', { id: `${id}-title` }, title),
    ...children,
  );
}

/** A group of radio buttons, which the arrow keys move through. */
export function radioGroup(
  name: string,
  legend: string,
  choices: readonly { value: string; label: Child }[],
  onChange: (value: string) => void,
): HTMLFieldSetElement {
  const labels = choices.map(({ value, label }, index) =>
    html('label', {}, html('input', { type: 'radio', name, value, checked: index === 0 }), html('span', {}, label)),
  );
  const group = html('fieldset', { class: `choices ${name}` }, html('legend', {}, legend), html('div', {}, ...labels));
  group.addEventListener('change', (event) => onChange((event.target as HTMLInputElement).value));
  return group;
}

/** Shows `code`, with a button that copies its text. */
export function copyable(code: HTMLElement): HTMLElement {
  const copy = button(
    'Copy',
    async () => {
      getSelection()?.selectAllChildren(code);
      const isCopied = await (navigator.clipboard?.writeText(code.textContent ?? '') ?? Promise.reject()).then(
        () => true,
        () => document.execCommand('copy'),
      );
      copy.textContent = isCopied ? 'Copied' : 'Press Ctrl-C';
      setTimeout(() => copy.replaceChildren('Copy'), 2000);
    },
    { 'aria-live': 'polite' },
  );
  return html('div', { class: 'copyable' }, code, copy);
}

export function cssColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
