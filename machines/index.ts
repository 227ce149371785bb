import { bootMachine } from './boot';
import { mountSuspendMachine } from './mount-suspend';
import { supervisorMachine } from './supervisor';
import { volumeCheckMachine } from './volume-check';

/** The XState machines that the system obeys. */
export const statecharts = {
  boot: bootMachine,
  volumeCheck: volumeCheckMachine,
  mountSuspend: mountSuspendMachine,
  supervisor: supervisorMachine,
} as const;
