import { Injectable } from "@nestjs/common";
import { InjectRepository } from "@nestjs/typeorm";
import { CallweaveBus } from "callweave/nest";
import { Repository } from "typeorm";
import type { Events } from "../events";
import { InvitationsService } from "./invitations.service";
import type { NewUser } from "./new-user";
import { User } from "./user.entity";

@Injectable()
export class UsersService {
  constructor(
    @InjectRepository(User) private readonly users: Repository<User>,
    private readonly invitations: InvitationsService,
    private readonly bus: CallweaveBus<Events>,
  ) {}

  async register({ email, invitation }: NewUser): Promise<User> {
    const user = await this.users.save({ email });
    this.bus.emit("user.registered", email);
    // If this throws, the row is rolled back and no mail is sent.
    if (invitation) this.invitations.redeem(invitation);
    return user;
  }

  async findAll(): Promise<User[]> {
    return await this.users.find();
  }
}
