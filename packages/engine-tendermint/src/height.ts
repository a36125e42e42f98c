import type { EpochContext, Header, Outbox } from '@consensus-engines/core';
import type { Message } from './messages.js';
import type { TendermintOptions } from './options.js';
import type { Proposers } from './proposers.js';
import type { LogRecord } from './records.js';

/** What stays fixed while one height is being decided. */
export interface Height {
  readonly number: number;
  readonly parent: Header;
  readonly proposers: Proposers;
  readonly context: EpochContext;
  readonly options: TendermintOptions;
  readonly out: Outbox<Message, LogRecord>;
}
