import path from 'node:path'
import * as pathe from 'pathe'
import { benchmark, blackBox, group } from 'vitest-benchmark-runner'

const folder = '/srv/app/packages/core'
const file = '../common/src/index.ts'

group(
  'join',
  () => {
    benchmark('node:path', () => path.posix.join(blackBox(folder), blackBox(file)))
    benchmark('pathe', () => pathe.join(blackBox(folder), blackBox(file)))
  },
  { interleave: true },
)
