import { UsageError } from '../../common/errors/usage-error.ts'
import { findCommits, git, isShallow, shallowHint } from '../../common/git/git.ts'
import type { HistoryCommit } from '../../results/model.ts'

export interface Range {
  /** As the user wrote it. */
  text: string
  repository: string
  /** Oldest first, starting with the parent of the range's first commit. */
  commits: HistoryCommit[]
  /** The index that each commit is compared with: its parent, or its nearest tagged ancestor. -1 for none. */
  parents: number[]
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
  const listed = git(repository, ['for-each-ref', '--sort=-version:refname', `--format=${format}`, 'refs/tags'])
  return new Map(listed.split('\n').map((line) => line.split(' ') as [string, string]))
}

/** `graph` rows are [commit, ...parents], oldest first. At a merge, an ancestor of another candidate is not nearest. */
export function nearestListed(graph: string[][], listed: string[]): number[] {
  const places = new Map(listed.map((sha, place) => [sha, place]))
  const parents = listed.map(() => -1)
  /** For each commit: its nearest listed ancestor, and all its listed ancestors. Both may include itself. */
  const reached = new Map(listed.slice(0, 1).map((sha) => [sha, { nearest: 0, all: new Set([0]) }]))
  const before: Set<number>[] = [new Set()]
  for (const [sha = '', ...own] of graph) {
    const sides = own.flatMap((parent) => reached.get(parent) ?? [])
    const all = sides.length === 1 ? (sides[0]?.all as Set<number>) : new Set(sides.flatMap((side) => [...side.all]))
    const isPassed = (place: number) => sides.some(({ nearest }) => before[nearest]?.has(place))
    const nearest = sides.map((side) => side.nearest).find((place) => place >= 0 && !isPassed(place)) ?? -1
    const place = places.get(sha)
    if (place !== undefined) [parents[place], before[place]] = [nearest, all]
    reached.set(sha, place === undefined ? { nearest, all } : { nearest: place, all: new Set([...all, place]) })
  }
  return parents
}

/** The first-parent commits of `a..b`, or with `onlyTags` its tagged commits, preceded by their starting commit. */
export function findRange(cwd: string, text: string, onlyTags: boolean): Range {
  if (!/^[^.]+(?:\.[^.]+)*\.\.(?!\.)/.test(text))
    throw new UsageError(`history needs a range of commits with two dots, as in v1.0.0..main, and not "${text}".`)
  const [from, to] = findCommits(cwd, text)
  if (!from || !to) throw new UsageError(`history needs a range of two commits, and not "${text}".`)
  const { repository } = from
  if (isShallow(repository)) throw new UsageError(`history cannot see the commits of "${text}".${shallowHint()}`)
  const order = onlyTags ? '--topo-order' : '--first-parent'
  const listed = git(repository, ['rev-list', '--reverse', '--parents', order, `${from.sha}..${to.sha}`])
  if (!listed) throw new UsageError(`The range "${text}" has no commit. The older end comes first.`)
  const graph = listed.split('\n').map((line) => line.split(' '))
  const tags = onlyTags ? tagsIn(repository) : undefined
  const start = tags ? from.sha : graph[0]?.[1]
  const all = [start, ...graph.map(([sha]) => sha)].filter((sha) => sha !== undefined)
  const shas = tags ? all.filter((sha) => tags.has(sha)) : all
  if (shas.length < 2) throw new UsageError(`The range "${text}" has fewer than two ${tags ? 'tags' : 'commits'}.`)

  const commits = described(repository, shas).map((one, position) => ({ ...one, tag: tags?.get(one.commit), position }))
  const parents = tags ? nearestListed(graph, shas) : shas.map((_, position) => position - 1)
  return { text, repository, commits, parents }
}

/** The files in which each commit differs from its entry in `parents`. Empty for the first commit. */
export function changesAlong(repository: string, shas: string[], parents: number[]): string[][] {
  const pairs = shas.slice(1).map((sha, index) => `${sha} ${shas[parents[index + 1] ?? 0] ?? shas[0]}\n`)
  const everyFile = ['-r', '--no-renames', '--ignore-submodules=none']
  const args = ['diff-tree', '--stdin', '--always', '-z', '--name-only', ...everyFile]
  const changes: string[][] = [[]]
  for (const word of git(repository, args, {}, pairs.join('')).split('\0').filter(Boolean)) {
    if (word === shas[changes.length]) changes.push([])
    else changes.at(-1)?.push(word)
  }
  return changes
}
