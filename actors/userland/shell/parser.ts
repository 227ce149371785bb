/** A script is parsed whole before any of it runs, so a slip on its last line changes no disk. */
import { Scanner, ShellSyntaxError, type Token, type Word } from './words';

export type Redirection =
  | { readonly fd: number; readonly operator: '<' | '>' | '>>'; readonly path: Word }
  | { readonly fd: number; readonly operator: '>&'; readonly source: number };

export interface SimpleCommand {
  /** How the command before it must have ended for this one to run: `&&`, `||`, or either way. */
  readonly condition: 'success' | 'failure' | 'always';
  readonly words: readonly Word[];
  readonly redirections: readonly Redirection[];
  /** The command after a `|`, which reads this one's output. */
  readonly pipedTo?: SimpleCommand;
}

/** Commands joined by `&&` and `||`. */
export interface Job {
  readonly commands: readonly SimpleCommand[];
  readonly background: boolean;
}

export type Script = readonly Job[];

const MOST_STAGES = 256;
const REDIRECTION = /^([0-9]?)(>&|>>|>|<)([0-9]?)$/;
const KEYWORD = /^(if|then|elif|else|fi|for|while|until|do|done|case|esac|[{}!])$/;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;

/** Throws a `ShellSyntaxError` that names the line. */
export function parseScript(text: string): Script {
  return new Parser(new Scanner(text)).script();
}

/** The commands of a pipeline, in order. */
export function stagesOf(first: SimpleCommand): SimpleCommand[] {
  const stages = [first];
  for (let next = first.pipedTo; next; next = next.pipedTo) stages.push(next);
  return stages;
}

class Parser {
  private token: Token | undefined;
  private line = 1;

  constructor(private readonly scanner: Scanner) {
    this.advance();
  }

  script(): Script {
    const jobs: Job[] = [];
    this.skipNewlines();
    while (this.token) {
      jobs.push(this.job());
      this.skipNewlines();
    }
    return jobs;
  }

  private job(): Job {
    const commands = [this.pipeline('always')];
    for (;;) {
      const operator = this.advance()?.operator;
      if (operator !== '&&' && operator !== '||') return { commands, background: operator === '&' };
      this.skipNewlines();
      commands.push(this.pipeline(operator === '&&' ? 'success' : 'failure'));
    }
  }

  private pipeline(condition: SimpleCommand['condition']): SimpleCommand {
    const stages = [this.command(condition)];
    while (this.token?.operator === '|') {
      this.advance();
      this.skipNewlines();
      if (stages.push(this.command('always')) > MOST_STAGES)
        this.fail(`a pipeline has at most ${MOST_STAGES} commands`);
    }
    return stages.reduceRight((pipedTo, stage) => ({ ...stage, pipedTo }));
  }

  private command(condition: SimpleCommand['condition']): SimpleCommand {
    const words: Word[] = [];
    const redirections: Redirection[] = [];
    while (this.token) {
      const { word, operator } = this.token;
      if (word) {
        if (words.length === 0) this.checkName(word);
        words.push(word);
        this.advance();
      } else {
        const parts = REDIRECTION.exec(operator);
        if (!parts) break;
        redirections.push(this.redirection(parts));
      }
    }
    if (words.length + redirections.length === 0) {
      const problem = `a command is missing before ${this.token?.operator ?? 'the end'}`;
      throw new ShellSyntaxError(this.line, problem, this.token === undefined);
    }
    return { condition, words, redirections };
  }

  private redirection([whole, number, operator, source]: string[]): Redirection {
    const { line } = this;
    this.advance();
    const fd = number === '' ? Number(operator !== '<') : Number(number);
    if (fd > 2) throw new ShellSyntaxError(line, 'only descriptors 0, 1 and 2 can be redirected');
    if (operator === '>&') return { fd, operator, source: Number(source) };
    const path = this.advance()?.word;
    if (!path) throw new ShellSyntaxError(line, `${whole} needs the name of a file`);
    return { fd, operator: operator as '<' | '>' | '>>', path };
  }

  private checkName([first, ...rest]: Word): void {
    if (first === 'status' || first.quoted) return;
    if (ASSIGNMENT.test(first.text)) this.fail('variables are not supported');
    if (rest.length === 0 && KEYWORD.test(first.text)) {
      this.fail(`${first.text}: loops, conditionals and groups are not supported`);
    }
  }

  private skipNewlines(): void {
    while (this.token?.operator === '\n') this.advance();
  }

  /** Returns the token that it moves past. */
  private advance(): Token | undefined {
    const passed = this.token;
    this.token = this.scanner.next();
    this.line = this.token?.line ?? this.line;
    return passed;
  }

  private fail(problem: string): never {
    throw new ShellSyntaxError(this.line, problem);
  }
}
