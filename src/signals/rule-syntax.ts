// Rules are parsed into a tree, and never evaluated as code.
//   rule       = either ["for" TIME]
//   either     = both {"or" both}
//   both       = negation {"and" negation}
//   negation   = "not" negation | sum [COMPARISON sum]
//   sum        = product {("+" | "-") product}
//   product    = atom {("*" | "/") atom}
//   atom       = NUMBER | NAME | "rate" "(" NAME ["," TIME] ")" | "-" atom | "(" rule ")"
import { quoted } from '../core/text.js';
import { parseTimeMs } from '../core/units.js';

export type Comparison = '<' | '<=' | '>' | '>=' | '==' | '!=';
export type Operator = '+' | '-' | '*' | '/';

export type Quantity =
  | { readonly type: 'number'; readonly value: number }
  | { readonly type: 'name'; readonly name: string }
  | { readonly type: 'rate'; readonly name: string; readonly windowMs: number }
  | {
      readonly type: 'arithmetic';
      readonly operator: Operator;
      readonly left: Quantity;
      readonly right: Quantity;
    };

export type Condition =
  | {
      readonly type: 'comparison';
      readonly operator: Comparison;
      readonly left: Quantity;
      readonly right: Quantity;
      readonly text: string;
    }
  | { readonly type: 'and' | 'or'; readonly left: Condition; readonly right: Condition }
  | { readonly type: 'not'; readonly inner: Condition }
  | { readonly type: 'for'; readonly inner: Condition; readonly holdMs: number };

export interface Rule {
  readonly text: string;
  readonly condition: Condition;
  /** The series that it reads. */
  readonly names: readonly string[];
}

type Node = Quantity | Condition;

const MAX_CHARACTERS = 2000;
const MAX_DEPTH = 32;
export const RATE_WINDOW_MS = 1000;
const TOKEN = /[\d.]+[a-z%]*|[a-z_][\w.]*|[<>=!]=|&&|\|\||\S/gi;
const SYNONYMS = new Map([
  ['&&', 'and'],
  ['||', 'or'],
  ['!', 'not'],
  ['=', '=='],
]);
const KEYWORDS = ['and', 'or', 'not', 'for'];
const EXAMPLE = 'A rule looks like: psi_full > 20 and mem_pcnt > 90 for 5s';

const isQuantity = (node: Node): node is Quantity => ['number', 'name', 'rate', 'arithmetic'].includes(node.type);

class RuleParser {
  readonly names = new Set<string>();
  readonly #tokens: RegExpExecArray[];
  #position = 0;
  #depth = 0;

  constructor(
    private readonly text: string,
    private readonly oddNames: readonly string[],
  ) {
    const odd = oddNames.toSorted((left, right) => right.length - left.length).map((name) => `${name}(?![\\w.])|`);
    this.#tokens = [...text.matchAll(new RegExp(odd.join('') + TOKEN.source, TOKEN.flags))];
  }

  parse(): Condition {
    const node = this.#rule();
    if (this.#peek() !== undefined) throw this.#expected('"and", "or", "for" or the end');
    return this.#asCondition(node);
  }

  #peek(): string | undefined {
    return this.#tokens[this.#position]?.[0];
  }

  #take<T extends string>(...wanted: T[]): T | undefined {
    const token = this.#peek()?.toLowerCase() ?? '';
    const found = wanted.find((candidate) => candidate === (SYNONYMS.get(token) ?? token));
    if (found) this.#position++;
    return found;
  }

  #offset(): number {
    return this.#tokens[this.#position]?.index ?? this.text.length;
  }

  #expected(what: string): Error {
    const token = this.#peek();
    return new Error(
      `${what} was expected ${token === undefined ? 'at the end' : `at ${quoted(token)}, character ${this.#offset() + 1}`}. ${EXAMPLE}`,
    );
  }

  #asCondition(node: Node): Condition {
    if (isQuantity(node)) throw this.#expected('a comparison such as > 20');
    return node;
  }

  #asQuantity(node: Node): Quantity {
    if (!isQuantity(node)) throw this.#expected('"and" or "or"');
    return node;
  }

  #nested(parse: () => Node): Node {
    if (++this.#depth > MAX_DEPTH)
      throw new Error(`it is nested more than ${MAX_DEPTH} deep, which is the limit. Flatten it`);
    const node = parse();
    this.#depth--;
    return node;
  }

  #rule(): Node {
    const node = this.#logic('or', () => this.#logic('and', () => this.#negation()));
    if (!this.#take('for')) return node;
    return { type: 'for', inner: this.#asCondition(node), holdMs: this.#timeMs() };
  }

  #timeMs(): number {
    const amount = this.#peek() ?? '';
    if (!/^[\d.]/.test(amount)) throw this.#expected('a time such as 5s');
    this.#position++;
    return parseTimeMs(amount + (this.#take('ms', 's', 'm', 'h') ?? ''));
  }

  #logic(type: 'and' | 'or', operand: () => Node): Node {
    let node = operand();
    while (this.#take(type)) node = { type, left: this.#asCondition(node), right: this.#asCondition(operand()) };
    return node;
  }

  #negation(): Node {
    if (this.#take('not')) return { type: 'not', inner: this.#asCondition(this.#nested(() => this.#negation())) };
    const start = this.#offset();
    const sum = (): Node => this.#arithmetic(['+', '-'], () => this.#arithmetic(['*', '/'], () => this.#atom()));
    const left = sum();
    const operator = this.#take<Comparison>('<', '<=', '>', '>=', '==', '!=');
    if (!operator) return left;
    return {
      type: 'comparison',
      operator,
      left: this.#asQuantity(left),
      right: this.#asQuantity(sum()),
      text: this.text.slice(start, this.#offset()).trim(),
    };
  }

  #arithmetic(operators: Operator[], operand: () => Node): Node {
    let node = operand();
    for (let operator = this.#take(...operators); operator; operator = this.#take(...operators)) {
      node = { type: 'arithmetic', operator, left: this.#asQuantity(node), right: this.#asQuantity(operand()) };
    }
    return node;
  }

  #atom(): Node {
    if (this.#take('-')) {
      return {
        type: 'arithmetic',
        operator: '-',
        left: { type: 'number', value: 0 },
        right: this.#asQuantity(this.#nested(() => this.#atom())),
      };
    }
    if (this.#take('(')) {
      const inner = this.#nested(() => this.#rule());
      if (!this.#take(')')) throw this.#expected('")"');
      return inner;
    }
    // A column may itself be called "rate".
    if (this.#tokens[this.#position + 1]?.[0] === '(' && this.#take('rate')) return this.#rate();
    const name = this.#name();
    if (name !== undefined) return { type: 'name', name };
    const token = this.#peek() ?? '';
    const value = /^[\d.]+%?$/.test(token) ? Number(token.replace('%', '')) : Number.NaN;
    if (!Number.isFinite(value)) throw this.#expected("a column's name, or a number in that column's unit,");
    this.#position++;
    return { type: 'number', value };
  }

  #name(): string | undefined {
    const token = this.#peek() ?? '';
    const isName = this.oddNames.includes(token) || (/^[a-z_]/i.test(token) && !KEYWORDS.includes(token.toLowerCase()));
    if (!isName) return undefined;
    this.#position++;
    this.names.add(token);
    return token;
  }

  #rate(): Quantity {
    this.#take('(');
    const name = this.#name();
    if (name === undefined) throw this.#expected("a column's name, as in rate(pgmajfault, 5s),");
    const windowMs = this.#take(',') ? this.#timeMs() : RATE_WINDOW_MS;
    if (windowMs === 0) throw new Error('a rate needs a time above 0, as in rate(pgmajfault, 5s)');
    if (!this.#take(')')) throw this.#expected('")"');
    return { type: 'rate', name, windowMs };
  }
}

/** Throws an error that says where the rule goes wrong. Of `columns`, one with a dash or a leading digit is still one name. */
export function parseRule(text: string, columns: readonly string[] = []): Rule {
  if (text.length > MAX_CHARACTERS)
    throw new Error(`it is longer than ${MAX_CHARACTERS} characters, which is the limit. Split it into several rules`);
  const parser = new RuleParser(
    text,
    columns.filter((name) => /^\w[\w-]*$/.test(name) && /^\d|-/.test(name) && /[a-z_]/i.test(name)),
  );
  return { text: text.trim(), condition: parser.parse(), names: [...parser.names] };
}
