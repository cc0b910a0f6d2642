import { formatShare, formatTime, plural } from '../../common/text/units.ts'
import type { CallNode, Change, Listing, ListingLine, Profile } from '../../results/model.ts'
import { causePhrase, deoptimizationPhrases, IMPORTS_TITLE, importRows, userFunctionRows, whereOf } from '../phrases.ts'
import { instructionShare, listingTitle, sourcePhrase } from '../terminal/profile-lines.ts'
import { html, type Markup, withCode } from './markup.ts'

const KINDS: Record<CallNode['kind'], string> = {
  javascript: 'JavaScript',
  builtin: 'V8 builtin',
  native: 'native code',
  gc: 'garbage collector',
  harness: 'the loop',
  idle: 'idle',
}

/** A frame's class, its style, and the figures of its title. */
type Look = (node: CallNode) => [string, string, string]

/** Callers above callees; a frame's width is its share of the ticks. */
const frames = (nodes: CallNode[], look: Look, whole = 1): Markup =>
  html`<div class="frames">${nodes.map((node) => {
    const { name, share, children } = node
    const [kind, style, figures] = look(node)
    return html`<div style="width:${(share / (whole || 1)) * 100}%"><button class="frame ${kind}" style="${style}" title="${name}, ${figures}">${name}</button>${
      children.length > 0 && frames(children, look, share)
    }</div>`
  })}</div>`

const kindsIn = (nodes: CallNode[]): CallNode['kind'][] =>
  nodes.flatMap(({ kind, children }) => [kind, ...kindsIn(children)])

const flames = (calls: CallNode[], look: Look, key: Markup[]) => html`<div class="flames">${frames(calls, look)}
  <p class="soft"><output>Choose a frame to zoom in, and again to zoom out.</output></p>
  <p class="soft key">${key}</p></div>`

const swatch = (kind: string, label: string) => html`<span><i class="swatch ${kind}"></i> ${label}</span>`

const flameGraph = (calls: CallNode[]) =>
  flames(
    calls,
    ({ kind, share }) => [kind, '', formatShare(share)],
    Array.from(new Set(kindsIn(calls)), (kind) => swatch(kind, KINDS[kind])),
  )

/** The head's call tree. The larger the share of a frame's time that was added or saved, the deeper its colour. */
export function differentialFlameGraph({ calls, new: time, unit }: Change): Markup | undefined {
  const amount = (share: number) => (time && unit === 'ns' ? formatTime(share * time) : formatShare(share))
  const look: Look = ({ share, oldShare = 0 }) => [
    share > oldShare ? 'gained' : 'saved',
    `--depth:${Math.round((100 * Math.abs(share - oldShare)) / (Math.max(share, oldShare) || 1))}%`,
    `${amount(oldShare)} → ${amount(share)}`,
  ]
  return (
    calls && flames(calls, look, [swatch('gained', 'takes longer than on the base'), swatch('saved', 'takes less')])
  )
}

function ownBlock(profile: Profile): Markup | false {
  const rows = userFunctionRows(profile).map(
    ({ share, name, where, isLine }) =>
      html`<tr class="${isLine && 'soft'}"><td>${formatShare(share)}<td>${isLine && '↳ '}${withCode(name)}<td class="soft">${where}`,
  )
  return (
    rows.length > 0 &&
    html`<h4>Your functions, with what they call</h4><table class="shares own">${rows}</table>
    ${profile.causes?.map((cause) => html`<p class="remark warning">${withCode(causePhrase(cause))}</p>`)}`
  )
}

function importsBlock(profile: Profile): Markup | false {
  const rows = importRows(profile).map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}`)}`)
  return rows.length > 0 && html`<h4>${IMPORTS_TITLE}</h4><table class="shares">${rows}</table>`
}

function listingRow(line: ListingLine): Markup {
  if (line.type === 'instruction')
    return html`<tr><td>${instructionShare(line.share)}<td>${line.offset.toString(16)}<td>${line.text}`
  if (line.type === 'fold') return html`<tr><td><td><td class="soft">… ${plural(line.instructions, 'cold instruction')}`
  return html`<tr><td><td colspan="2" class="${line.type === 'source' && 'median'}">${line.type === 'source' ? sourcePhrase(line) : `${line.label}:`}`
}

const listingBlock = (listing: Listing) =>
  html`<h4>${listingTitle(listing)}</h4><table class="listing">${listing.lines.map(listingRow)}</table>`

export const profileBlock = (
  profile: Profile,
): Markup => html`${importsBlock(profile)}${ownBlock(profile)}<h4>Where the time goes</h4>${flameGraph(profile.calls)}
  <table class="shares">${profile.hot.map((hot) => html`<tr><td>${formatShare(hot.share)}<td>${hot.name}<td class="soft">${whereOf(hot)}`)}</table>
  ${[...(profile.tier ? [`Ended in ${profile.tier}.`] : []), ...deoptimizationPhrases(profile), ...profile.notes].map((line) => html`<p class="soft">${line}</p>`)}
  ${profile.listings?.map(listingBlock)}`
