/** An actor's table of volumes. Nearly every message is about the same volume as the one before. */
export class ByDevice<Volume> {
  private readonly volumes = new Map<string, Volume>();
  private lastDevice = '';
  private lastVolume: Volume | undefined = undefined;

  get size(): number {
    return this.volumes.size;
  }

  values(): Iterable<Volume> {
    return this.volumes.values();
  }

  get(device: string): Volume | undefined {
    if (device !== this.lastDevice) {
      this.lastDevice = device;
      this.lastVolume = this.volumes.get(device);
    }
    return this.lastVolume;
  }

  set(device: string, volume: Volume): void {
    this.lastDevice = device;
    this.lastVolume = volume;
    this.volumes.set(device, volume);
  }

  delete(device: string): void {
    this.lastDevice = device;
    this.lastVolume = undefined;
    this.volumes.delete(device);
  }
}
