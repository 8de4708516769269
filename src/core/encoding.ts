// Files come back from editors, mail and Windows with other encodings and line ends than they left with.

/** By the byte-order mark, or without one by where the first two ASCII characters have their zeros. */
export function encodingOf(start: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((start[0] === 0xff && start[1] === 0xfe) || (start[0] && start[1] === 0 && start[2] && start[3] === 0))
    return 'utf-16le';
  if ((start[0] === 0xfe && start[1] === 0xff) || (start[0] === 0 && start[1] && start[2] === 0 && start[3]))
    return 'utf-16be';
  return 'utf-8';
}

/** Removes a byte-order mark, and turns each line end into a plain newline. */
export function cleanText(text: string): string {
  return text.replace(/^\ufeff/, '').replace(/\r+\n?/g, '\n');
}

/** Also without the spaces that a terminal or an editor leaves at the ends of lines. */
export function decodeSavedText(bytes: Uint8Array): string {
  return cleanText(new TextDecoder(encodingOf(bytes)).decode(bytes))
    .split('\n')
    .map((line) => line.trimEnd())
    .join('\n');
}
