/** Where a load keeps its memory. */
export interface Store {
  /** Calls `onChunk` as each part has been touched. Throws when the kernel refuses. */
  grow(bytes: number, onChunk: (bytes: number) => void): void | Promise<void>;
}
