export { type OpenDirectory, VolumeBuilder } from '../../volumes/builder';
