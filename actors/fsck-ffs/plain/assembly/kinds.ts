/** A file's kind: the top four bits of its mode, which its entries and its state in the survey repeat. */

export const KIND_SHIFT: u32 = 12;
export const KIND_MASK: u32 = 0x0f;
export const DIRECTORY: u32 = 4;
export const REGULAR: u32 = 8;
export const SYMLINK: u32 = 10;
