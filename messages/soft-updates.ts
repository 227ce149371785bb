/** Placeholder until the actor lands. */
export interface DeferredWork {
  readonly kind: string;
}
export interface SoftUpdatesProtocol {
  attach(message: { device: string }): void;
}
export interface SoftUpdatesAnnouncements {
  'softdep.rollback': { device: string };
}
