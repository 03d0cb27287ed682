export interface Events {
  /** Holds the user's address. */
  "user.registered": string;
}
