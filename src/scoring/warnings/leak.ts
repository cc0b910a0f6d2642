import { formatBytes } from '../../common/text/units.ts'
import type { Check } from './check.ts'

export const leak: Check = ([first]) => {
  if (!first?.memory?.leakedBytes) return
  return {
    code: 'leak',
    message:
      `Each call leaves ${formatBytes(first.memory.leakedBytes)} behind that a full collection does not free. ` +
      'Look for a list, a map or a listener that only ever grows; a cache that is still filling looks the same.',
  }
}
