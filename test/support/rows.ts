export function parseTable(text) {
  const [names, ...lines] = text
    .split('\n')
    .filter(Boolean)
    .map((line) =>
      line
        .split(',')
        .slice(0, -1)
        .map((cell) => cell.trim()),
    );
  return lines.map((cells) =>
    Object.fromEntries(names.map((name, index) => [name, cells[index] === '' ? null : Number(cells[index])])),
  );
}

export function parseJsonl(text) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

export const column = (rows, name) => rows.map((row) => row[name]);
export const highest = (rows, name) => Math.max(...column(rows, name).filter((value) => value !== null));
