import { Module } from "@nestjs/common";
import { TypeOrmModule } from "@nestjs/typeorm";
import { validate } from "callweave/aspects";
import { logCalls } from "callweave/log";
import { createMailer, previewTransport } from "callweave/mail";
import { CallweaveBus, CallweaveModule } from "callweave/nest";
import { transactional, typeormRunner } from "callweave/transactions";
import { DataSource } from "typeorm";
import type { Events } from "./events";
import { NewUser } from "./users/new-user";
import { UsersModule } from "./users/users.module";

const callweave = CallweaveModule.forRootAsync({
  inject: [CallweaveBus, DataSource],
  useFactory(bus: CallweaveBus<Events>, db: DataSource) {
    const transport = previewTransport(process.env.MAIL_FOLDER ?? "mail");
    const mailer = createMailer({ transport, from: "shop@example.com" });
    bus.on("user.registered", mailer.listener((to) => ({ to, subject: "Welcome", text: "Hi!" })));
    logCalls(bus);
    const checked = validate({ pointcut: "UsersService.register", args: [NewUser] });
    return { use: [checked, transactional(typeormRunner(db), { pointcut: "UsersService.*" })] };
  },
});

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: "sqljs", autoLoadEntities: true, synchronize: true }),
    callweave,
    UsersModule,
  ],
})
export class AppModule {}
