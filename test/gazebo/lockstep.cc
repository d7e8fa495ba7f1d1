// A Gazebo Classic world plugin that lets classic.py step the world over an inherited socket.
//
// Both ways a message is a count and that many doubles. The world waits for each request.
// Request: steps, whether to scan after them, left and right wheel speed (rad/s), then for each moving obstacle its
//          x, y at the first and last step and its z.
// Reply:   time, x, y, yaw, vx, vy, omega, left and right wheel angle, left and right wheel speed, the first obstacle
//          touched since the last reply (-2 none, -1 static, else its index), then the ranges if asked for.

#include <sys/socket.h>
#include <unistd.h>

#include <gazebo/gazebo.hh>
#include <gazebo/physics/physics.hh>
#include <gazebo/sensors/sensors.hh>

namespace gazebo {

class Lockstep : public WorldPlugin {
 public:
  void Load(physics::WorldPtr loaded, sdf::ElementPtr sdf) override {
    world = loaded;
    socket = sdf->Get<int>("socket");
    force = sdf->Get<double>("wheel_torque");
    world->Physics()->GetContactManager()->SetNeverDropContacts(true);
    connection = event::Events::ConnectWorldUpdateBegin([this](const common::UpdateInfo&) { BeforeStep(); });
  }

 private:
  static constexpr int kNone = -2, kStatic = -1;

  void Begin() {
    robot = world->ModelByName("robot");
    wheels = {robot->GetJoint("left"), robot->GetJoint("right")};
    while (auto model = world->ModelByName("track_" + std::to_string(tracks.size()))) tracks.push_back(model);
    // Sensors load in another thread, which this holds up no further.
    while (!(laser = std::dynamic_pointer_cast<sensors::RaySensor>(sensors::get_sensor("laser")))) usleep(10000);
    start = world->SimTime();
  }

  void BeforeStep() {
    if (!robot) {
      if (!world->SensorsInitialized()) return;
      Begin();
    }
    NoteContacts();
    if (done == steps) {
      Reply();
      Receive();
    }
    const double share = ++done / static_cast<double>(steps);
    for (size_t i = 0; i < tracks.size(); ++i) {
      const double* p = &request.at(4 + 5 * i);
      const ignition::math::Pose3d pose(p[0] + share * (p[2] - p[0]), p[1] + share * (p[3] - p[1]), p[4], 0, 0, 0);
      if (p[4] == 0 || tracks[i]->WorldPose().Pos().Z() != p[4]) tracks[i]->SetWorldPose(pose, true, done == steps);
    }
  }

  void NoteContacts() {
    const auto manager = world->Physics()->GetContactManager();
    for (unsigned i = 0; i < manager->GetContactCount() && touched == kNone; ++i) {
      const auto contact = manager->GetContact(i);
      auto own = contact->collision1->GetModel(), other = contact->collision2->GetModel();
      if (other == robot) std::swap(own, other);
      if (own != robot || other->GetName() == "floor") continue;
      const auto track = std::find(tracks.begin(), tracks.end(), other);
      touched = track == tracks.end() ? kStatic : track - tracks.begin();
    }
  }

  void Reply() {
    const auto pose = robot->WorldPose();
    const auto velocity = robot->GetLink("base_link")->WorldLinearVel();
    std::vector<double> reply = {0, (world->SimTime() - start).Double(), pose.Pos().X(), pose.Pos().Y(),
                                 pose.Rot().Yaw(), velocity.X(), velocity.Y(), robot->WorldAngularVel().Z(),
                                 wheels[0]->Position(0), wheels[1]->Position(0), wheels[0]->GetVelocity(0),
                                 wheels[1]->GetVelocity(0), static_cast<double>(touched)};
    touched = kNone;
    if (!request.empty() && request[1] != 0) {
      std::vector<double> ranges;
      laser->Update(true);
      laser->Ranges(ranges);
      reply.insert(reply.end(), ranges.begin(), ranges.end());
    }
    reply[0] = reply.size() - 1;
    const ssize_t size = reply.size() * sizeof(double);
    if (send(socket, reply.data(), size, MSG_NOSIGNAL) != size) _exit(0);
  }

  void Receive() {
    double count;
    Read(&count, 1);
    request.resize(count);
    Read(request.data(), request.size());
    steps = request.at(0);
    done = 0;
    // A motor of limited torque holds each wheel's speed. Whether the robot follows is up to inertia and grip.
    for (int side = 0; side < 2; ++side) {
      wheels[side]->SetParam("fmax", 0, force);
      wheels[side]->SetParam("vel", 0, request.at(2 + side));
    }
  }

  // The server ends with the other end of the socket, so it never outlives the test.
  void Read(double* values, size_t count) {
    const ssize_t size = count * sizeof(double);
    if (recv(socket, values, size, MSG_WAITALL) != size) _exit(0);
  }

  physics::WorldPtr world;
  physics::ModelPtr robot;
  physics::Joint_V wheels;
  physics::Model_V tracks;
  sensors::RaySensorPtr laser;
  event::ConnectionPtr connection;
  common::Time start;
  std::vector<double> request;
  double force = 0;
  int socket = -1, steps = 0, done = 0, touched = kNone;
};

GZ_REGISTER_WORLD_PLUGIN(Lockstep)

}  // namespace gazebo
