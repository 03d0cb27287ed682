import { Body, Controller, Get, Post } from "@nestjs/common";
import type { NewUser } from "./new-user";
import { UsersService } from "./users.service";

@Controller("users")
export class UsersController {
  constructor(private readonly users: UsersService) {}

  @Post()
  register(@Body() user: NewUser) {
    return this.users.register(user);
  }

  @Get()
  findAll() {
    return this.users.findAll();
  }
}
