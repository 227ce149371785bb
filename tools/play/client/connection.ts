/** The page's end of the line to the worker. */
import type { Action, FromWorker, Reply, Request, ToWorker, Update } from '../protocol';

export class Connection {
  private readonly worker: Worker;
  private readonly listeners: ((update: Update) => void)[] = [];
  private readonly waiting = new Map<number, (message: FromWorker) => void>();
  private lastId = 0;

  constructor(
    script: string,
    private readonly onFailure: (text: string) => void,
  ) {
    this.worker = new Worker(URL.createObjectURL(new Blob([script], { type: 'text/javascript' })));
    this.worker.addEventListener('message', ({ data }: MessageEvent<FromWorker>) =>
      this.receive(data),
    );
    this.worker.addEventListener('error', ({ message }) =>
      onFailure(`The simulator has failed: ${message}. Restart the machine to go on.`),
    );
  }

  onUpdate(listener: (update: Update) => void): void {
    this.listeners.push(listener);
  }

  /** Rejects with the message that the command line would have given. */
  ask<Asked extends Request>(request: Asked): Promise<Reply<Asked['kind']>> {
    const id = ++this.lastId;
    this.worker.postMessage({ id, request } satisfies ToWorker);
    return new Promise((resolve, reject) => {
      this.waiting.set(id, (message) => {
        if ('error' in message) reject(new Error(message.error));
        else if ('reply' in message) resolve(message.reply as Reply<Asked['kind']>);
      });
    });
  }

  /** For a request whose effects come back as updates. */
  tell(request: Request): void {
    this.ask(request).catch((error: unknown) => this.onFailure(messageOf(error)));
  }

  act(action: Action): void {
    this.tell({ kind: 'act', action });
  }

  private receive(message: FromWorker): void {
    if ('update' in message) {
      for (const listener of this.listeners) listener(message.update);
    } else {
      this.waiting.get(message.id)?.(message);
      this.waiting.delete(message.id);
    }
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
