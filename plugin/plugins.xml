<class_libraries>
  <library path="ciao_star_ros_controller">
    <class type="ciao_star_ros::Controller" base_class_type="nav2_core::Controller">
      <description>MPC inside convex free regions: every command belongs to a checked collision-free plan.</description>
    </class>
  </library>
</class_libraries>
