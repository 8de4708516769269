/** A `lead` says what a run will do to the machine. A `detail` is only for someone who asks for all. */
export type NoteRank = 'lead' | 'detail';

/** Tells the user a thing, once. */
export type TellOnce = (text: string, rank?: NoteRank) => void;
