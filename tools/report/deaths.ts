/** What the story says of an actor's death, and of what the supervisor did about it. */
import { asNumber, asText, type RecordedEvent } from '../../messages/narration/fields';
import { duration, plural } from '../../messages/narration/words';
import type { Chapter } from './data';

export class Deaths {
  /** The latest death of each disk driver. */
  private readonly drivers = new Map<unknown, { chapter: Chapter; unanswered: number }>();

  died({ actor, unanswered }: RecordedEvent, chapter: Chapter): void {
    if (asText(actor).startsWith('disk-driver:')) {
      this.drivers.set(actor, { chapter, unanswered: asNumber(unanswered) });
    } else if (/^(fsck|process:)/.test(asText(actor))) {
      chapter.sentences.push('Its descriptors are closed, as for any process.');
    } else {
      chapter.sentences.push('It held changes that were not on the disk, so the kernel must stop.');
    }
  }

  /** Takes `actor.restarted` or `actor.abandoned`. */
  settled({ type, actor, time }: RecordedEvent): void {
    const death = this.drivers.get(actor);
    if (!death) return;
    const { chapter, unanswered } = death;
    chapter.endTime = time;
    if (type === 'actor.abandoned') {
      chapter.sentences.push('It has died too often in a row, so its disk fails.');
      return;
    }
    const resent = unanswered > 0 ? `, and is sent ${plural(unanswered, 'request')} again` : '';
    chapter.sentences.push(`It is restarted after ${duration(time - chapter.startTime)}${resent}.`);
  }
}
