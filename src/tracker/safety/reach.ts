// How far a run's load can go, by its flags and the memory that is available now.
import { freemem } from 'node:os';
import { readCgroupRoom } from '../../accounting/cgroup-room.js';
import type { Load } from '../../allocator/children.js';
import { KIB } from '../../core/units.js';

/** Above this share of what is available, a contained run would put the whole machine under pressure too. */
export const LARGEST_SHARE = 0.75;

export function availableBytes(): number {
  return Math.min(freemem(), (readCgroupRoom()?.sizes.available ?? Infinity) * KIB);
}

export function mostBytesOf({ allocator, command }: Load): number {
  if (!allocator) return command ? Infinity : 0;
  const grows = allocator.blockBytes > 0 || allocator.headroomBytes !== undefined;
  return (grows ? allocator.limitBytes || Infinity : allocator.initialBytes) + (allocator.fileSet?.bytes ?? 0);
}

/** Other programs need room too, so half of what is available is near enough. */
export function canFillMemory(load: Load): boolean {
  const mostBytes = mostBytesOf(load);
  return mostBytes > 0 && mostBytes > availableBytes() / 2;
}

/** `limitBytes` is that of the load's cgroup. */
export function canPressMachine(load: Load, limitBytes: number): boolean {
  return canFillMemory(load) && limitBytes > LARGEST_SHARE * availableBytes();
}
