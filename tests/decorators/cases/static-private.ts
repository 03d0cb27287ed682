// Bun's own compiler leaves these members behind when a decorator replaces the class.
import assert from "node:assert/strict";
import { advised } from "callweave/decorators";

export default {
  "an advised class keeps its static #private members"() {
    @advised()
    class Ticket {
      static #last = 0;
      static peek() {
        return Ticket.#last;
      }
      number = ++Ticket.#last;
    }
    assert.deepEqual([new Ticket().number, Ticket.peek()], [1, 1]);
  },
};
