import { button, html } from './dom.js';

export interface SettingBox {
  readonly element: HTMLElement;
  /** With no setting, there is nothing to copy. */
  show(setting: string | undefined): void;
}

/** A setting as it is typed, with a button that copies exactly what is shown. */
export function createSettingBox(initial?: string, id?: string): SettingBox {
  const code = html('code', { class: 'setting', id });
  const onCopy = async (): Promise<void> => {
    getSelection()?.selectAllChildren(code);
    const isCopied = await (navigator.clipboard?.writeText(code.textContent ?? '') ?? Promise.reject()).then(
      () => true,
      () => document.execCommand('copy'),
    );
    copy.textContent = isCopied ? 'Copied' : 'Press Ctrl-C';
    setTimeout(() => copy.replaceChildren('Copy'), 2000);
  };
  const copy = button('Copy', onCopy, { 'aria-live': 'polite' });
  const show = (setting: string | undefined): void => {
    // A flag and its value stay on one line.
    const parts = (setting ?? '–').split(/( (?=-psi|-on )|\n)/);
    code.replaceChildren(
      ...parts.map((part, index) => (index % 2 ? part : html('span', {}, document.createTextNode(part)))),
    );
    copy.disabled = setting === undefined;
    copy.textContent = 'Copy';
  };
  show(initial);
  return { element: html('div', { class: 'copyable' }, code, copy), show };
}
