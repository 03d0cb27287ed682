import { Injectable } from "@nestjs/common";
import { Test } from "@nestjs/testing";
import { getRepositoryToken } from "@nestjs/typeorm";
import { on } from "callweave/decorators";
import { CallweaveModule } from "callweave/nest";
import { InvitationsService } from "./invitations.service";
import { User } from "./user.entity";
import { UsersService } from "./users.service";

@Injectable()
class Recorder {
  readonly heard: string[] = [];

  @on("user.registered")
  record(email: string) {
    this.heard.push(email);
  }
}

describe("UsersService", () => {
  it("saves a user and announces them", async () => {
    const save = jest.fn(async (user: object) => ({ id: 1, ...user }));
    const module = await Test.createTestingModule({
      // With no options, it gives a bus and no aspects.
      imports: [CallweaveModule.forRoot()],
      providers: [
        UsersService,
        Recorder,
        { provide: InvitationsService, useValue: { redeem: jest.fn() } },
        { provide: getRepositoryToken(User), useValue: { save } },
      ],
    }).compile();

    const user = await module.get(UsersService).register({
      email: "ada@example.com",
      invitation: "any",
    });

    expect(user).toEqual({ id: 1, email: "ada@example.com" });
    expect(module.get(InvitationsService).redeem).toHaveBeenCalledWith("any");
    expect(module.get(Recorder).heard).toEqual(["ada@example.com"]);
  });
});
