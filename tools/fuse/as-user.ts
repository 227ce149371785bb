/**
 * An ordinary user mounts through fusermount3, which sends the device's descriptor over a socket.
 * Node cannot receive one, so a few lines of Python do, and pass the messages on through pipes.
 */
import { spawn } from 'node:child_process';
import { InputError } from '../../boot';
import type { Connection, MountRequest } from './connection';
import { MAX_REQUEST_BYTES } from './protocol';

/** Every message begins with its length. The relay ends with the mount, or with its input. */
const RELAY = `
import array, os, socket, subprocess, sys, threading
ours, theirs = socket.socketpair()
os.environ['_FUSE_COMMFD'] = str(theirs.fileno())
try:
    if subprocess.call(sys.argv[1:], pass_fds=[theirs.fileno()]): sys.exit(1)
except FileNotFoundError:
    sys.exit('fusermount3 is not installed')
device = array.array('i', ours.recvmsg(1, socket.CMSG_LEN(4))[1][0][2])[0]

def pass_replies():
    while length := sys.stdin.buffer.read(4):
        try: os.write(device, length + sys.stdin.buffer.read(int.from_bytes(length, 'little') - 4))
        except OSError: pass
    os._exit(0)

threading.Thread(target=pass_replies).start()
while True:
    try: sys.stdout.buffer.write(os.read(device, ${MAX_REQUEST_BYTES})); sys.stdout.buffer.flush()
    except FileNotFoundError: pass
    except OSError: os._exit(0)
`;

export function mountAsUser({ directory, options, answer }: MountRequest): Promise<Connection> {
  const all = ['fsname=bgfsck', 'subtype=bgfsck', ...options].join();
  const command = ['fusermount3', '-o', all, '--', directory];
  // In its own process group, the relay outlives a Ctrl-C for as long as the unmount needs it.
  const relay = spawn('python3', ['-I', '-c', RELAY, ...command], { cwd: '/', detached: true });
  const connection: Connection = {
    closed: new Promise((resolve) => relay.on('close', () => resolve())),
    unmount: ['fusermount3', '-u', '--', directory],
    detach: ['fusermount3', '-u', '-z', '--', directory],
    hangUp: () => relay.stdin.end(),
  };

  let pending: Buffer = Buffer.alloc(0);
  relay.stdin.on('error', () => undefined);
  relay.stdout.on('data', (data: Buffer) => {
    pending = pending.length > 0 ? Buffer.concat([pending, data]) : data;
    while (pending.length >= 4 && pending.length >= pending.readUInt32LE()) {
      const length = pending.readUInt32LE();
      const reply = answer(pending.subarray(0, length));
      if (reply) relay.stdin.write(Buffer.concat(reply));
      pending = pending.subarray(length);
    }
  });

  return new Promise((resolve, reject) => {
    const refuse = (reason: string): void => {
      const cure = "or run bgfsck inside 'unshare -Urm'";
      reject(new InputError(`cannot mount through FUSE: ${reason}; be root, ${cure}`));
    };
    let complaint = '';
    relay.stderr.on('data', (data: Buffer) => (complaint += data.toString()));
    relay.stdout.once('data', () => resolve(connection));
    relay.on('error', () => refuse('python3 is not installed'));
    relay.on('close', () => refuse(complaint.trim().split('\n').at(-1) ?? ''));
  });
}
