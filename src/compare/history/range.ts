import { UsageError } from '../../errors/usage-error.ts'
import { findCommits, git, isShallow, shallowHint } from '../../git/git.ts'
import type { HistoryCommit } from '../../results/history.ts'

export interface Range {
  /** As the user wrote it. */
  text: string
  repository: string
  /** Oldest first, starting with the commit that the range's first is built on. */
  commits: HistoryCommit[]
}

function described(repository: string, shas: string[]): Omit<HistoryCommit, 'position'>[] {
  const args = ['log', '-z', '--no-walk=unsorted', '--stdin', '--no-show-signature', '--format=%H %cI %s']
  return git(repository, args, {}, `${shas.join('\n')}\n`)
    .split('\0')
    .filter(Boolean)
    .map((line) => {
      const [commit = '', date = '', ...subject] = line.split(' ')
      return { commit, subject: subject.join(' '), date }
    })
}

/** Each tagged commit's first tag. */
function tagsIn(repository: string): Map<string, string> {
  const format = '%(if)%(*objectname)%(then)%(*objectname)%(else)%(objectname)%(end) %(refname:lstrip=2)'
  const lines = git(repository, ['for-each-ref', '--sort=-version:refname', `--format=${format}`, 'refs/tags']).split(
    '\n',
  )
  return new Map(lines.map((line) => line.split(' ') as [string, string]))
}

/** The first-parent commits of `a..b`, or with `onlyTags` its tags, with the one that they start from. */
export function findRange(cwd: string, text: string, onlyTags: boolean): Range {
  if (!/^[^.]+(?:\.[^.]+)*\.\.(?!\.)/.test(text))
    throw new UsageError(`history needs a range of commits, as in v1.0.0..main, and "${text}" is none.`)
  const [from, to] = findCommits(cwd, text)
  if (!from || !to) throw new UsageError(`history needs a range of two commits, and "${text}" is none.`)
  const { repository } = from
  if (isShallow(repository)) throw new UsageError(`history cannot see the commits of "${text}".${shallowHint()}`)
  const order = onlyTags ? '--topo-order' : '--first-parent'
  const lines = git(repository, ['rev-list', '--reverse', '--parents', order, `${from.sha}..${to.sha}`])
    .split('\n')
    .filter(Boolean)
  if (lines.length === 0) throw new UsageError(`The range "${text}" has no commit. The older end comes first.`)
  const tags = onlyTags ? tagsIn(repository) : undefined
  const start = tags ? from.sha : lines[0]?.split(' ')[1]
  const shas = [start ?? [], lines.map((line) => line.split(' ')[0] as string)]
    .flat()
    .filter((sha) => !tags || tags.has(sha))
  if (shas.length < 2) throw new UsageError(`The range "${text}" has fewer than two ${tags ? 'tags' : 'commits'}.`)
  return {
    text,
    repository,
    commits: described(repository, shas).map((one, position) => ({ ...one, tag: tags?.get(one.commit), position })),
  }
}

/** The files in which each commit differs from the one before it in the list. The first has none. */
export function changesAlong(repository: string, shas: string[]): string[][] {
  const pairs = shas.slice(1).map((sha, index) => `${sha} ${shas[index]}\n`)
  const args = [
    'diff-tree',
    '--stdin',
    '--always',
    '-r',
    '-z',
    '--name-only',
    '--no-renames',
    '--ignore-submodules=none',
  ]
  const changes: string[][] = [[]]
  for (const word of git(repository, args, {}, pairs.join('')).split('\0').filter(Boolean)) {
    if (word === shas[changes.length]) changes.push([])
    else changes.at(-1)?.push(word)
  }
  return changes
}
