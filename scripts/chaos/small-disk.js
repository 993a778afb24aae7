import { execFileSync, spawnSync } from 'node:child_process'

const BYTES = 8 * 2 ** 20

/**
 * A folder that fills up: a small tmpfs where mounting is permitted, and otherwise a limit on the
 * size of the files that each process passed to `confine` may write.
 */
export function smallDisk(stage) {
  const folder = stage.folder('disk')
  const mounted = spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${BYTES}`, 'tmpfs', folder])
  if (mounted.status !== 0) {
    const limit = (pid, bytes) => execFileSync('prlimit', [`--pid=${pid}`, `--fsize=${bytes}:`])
    return {
      kind: 'file-size limit',
      folder,
      confine: (pid) => limit(pid, BYTES),
      enlarge(pids) {
        for (const pid of pids) limit(pid, 'unlimited')
      },
    }
  }
  // Lazily, since after an interruption the processes that use it may not have ended yet.
  stage.defer(() => spawnSync('umount', ['--lazy', folder]))
  return {
    kind: 'tmpfs',
    folder,
    confine() {},
    enlarge: () => void execFileSync('mount', ['-o', `remount,size=${64 * BYTES}`, folder]),
  }
}
