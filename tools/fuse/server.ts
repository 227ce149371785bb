/** Answers each of Linux's requests with the machine's system calls, one request at a time. */
import { PowerCutError } from '../../boot';
import { isSystemError } from '../../messages/errors';
import * as contents from './contents';
import * as names from './names';
import { encodeInit, errnoOf, LinuxError, NOTHING, type Operation, type Request } from './protocol';
import * as status from './status';
import type { Handler, Tree } from './tree';

/** Linux expects no reply to these. An interrupt needs no work, since no request ever waits. */
const NOTICES = {
  forget: (tree, request) => tree.nodes.forget(request.node, request.int64(0)),
  batchForget(tree, request) {
    for (let at = 8, left = request.int32(0); left > 0; at += 16, left--) {
      tree.nodes.forget(request.int64(at), request.int64(at + 8));
    }
  },
  interrupt: () => undefined,
} satisfies Record<string, (tree: Tree, request: Request) => void>;

const HANDLERS: Record<Exclude<Operation, keyof typeof NOTICES>, Handler> = {
  init: (tree, request) => encodeInit(request, tree.options.isShared),
  ...names,
  ...contents,
  ...status,
};

/** The reply, in pieces, if the request needs one. After ENOSYS, Linux manages without a request. */
export function answer(
  tree: Tree,
  request: Request,
  onRequest?: (request: Request) => void,
): Uint8Array[] | undefined {
  const { operation } = request;
  if (operation === undefined) return request.reply(NOTHING, errnoOf('ENOSYS'));
  if (isNotice(operation)) {
    NOTICES[operation](tree, request);
    return undefined;
  }
  try {
    onRequest?.(request);
    return request.reply(HANDLERS[operation](tree, request));
  } catch (error) {
    if (error instanceof PowerCutError) return request.reply(NOTHING, errnoOf('EIO'));
    if (!isSystemError(error) && !(error instanceof LinuxError)) throw error;
    return request.reply(NOTHING, errnoOf(error.code));
  }
}

function isNotice(operation: Operation): operation is keyof typeof NOTICES {
  return operation in NOTICES;
}
