import { Injectable, NotFoundException } from "@nestjs/common";

@Injectable()
export class InvitationsService {
  readonly #open = new Set(["spring", "summer"]);

  redeem(invitation: string): void {
    if (!this.#open.delete(invitation)) {
      throw new NotFoundException("There is no such invitation");
    }
  }
}
