// git may check a file out with different line endings from the working tree's, and still treat the two as equal.
import { join } from 'pathe'
import type { OwnFolder } from '../files/own-folder.ts'
import { textOf } from '../files/paths.ts'
import { entryAt } from '../files/walk.ts'
import { git } from './git.ts'

const textIn = (folder: string, file: string) =>
  entryAt(join(folder, file))?.isFile() ? textOf(join(folder, file), 'latin1') : undefined

/** Gives the files in `folder` the line endings they have in `model`, unless git would see that as a change. */
export function matchLineEnds(
  repository: string,
  files: string[],
  { folder, model }: { folder: string; model: string },
  own: OwnFolder,
): void {
  const differing = files.flatMap((file) => {
    const [text, wanted] = [textIn(folder, file), textIn(model, file)]
    if (!text || !wanted || text.includes('\0') || text.includes('\r\n') === wanted.includes('\r\n')) return []
    return { file, text, converted: text.replace(/\r?\n/g, wanted.includes('\r\n') ? '\r\n' : '\n') }
  })
  if (differing.length === 0) return
  const autocrlf = git(repository, ['config', '--default=false', 'core.autocrlf'])
  const paths = differing.map(({ file }) => `${JSON.stringify(file)}\n`).join('')
  const blobs = () =>
    git(folder, ['-c', `core.autocrlf=${autocrlf}`, 'hash-object', '--stdin-paths'], {}, paths).split('\n')
  const write = (file: string, text: string) => own.rewrite(join(folder, file), Buffer.from(text, 'latin1'))
  const before = blobs()
  for (const { file, converted } of differing) write(file, converted)
  const after = blobs()
  for (const [index, { file, text }] of differing.entries()) if (before[index] !== after[index]) write(file, text)
}
