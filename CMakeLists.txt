cmake_minimum_required(VERSION 3.20)
project(robustcoord)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)

# ROS wheels name include folders of the machine that built them, and CMake stops on those.
foreach(package action_msgs builtin_interfaces service_msgs unique_identifier_msgs)
  set(imported ${package}::${package}__rosidl_generator_py)
  if(TARGET ${imported})
    get_target_property(folders ${imported} INTERFACE_INCLUDE_DIRECTORIES)
    set(existing "")
    foreach(folder IN LISTS folders)
      if(IS_DIRECTORY "${folder}")
        list(APPEND existing "${folder}")
      endif()
    endforeach()
    set_target_properties(${imported} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${existing}")
  endif()
endforeach()

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS
  action/*.action msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces)

# The Python package has its own name, because the generated messages take `robustcoord`.
ament_python_install_package(robustcoord_ros)
install(DIRECTORY config msg DESTINATION "${PYTHON_INSTALL_DIR}/robustcoord_ros/share")
install(DIRECTORY config firmware launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

# Unless told otherwise, the executables run in the environment that install_libraries.py makes.
set(ROBUSTCOORD_PYTHON "${Python3_EXECUTABLE}" CACHE STRING "The executables' interpreter")
if(ROBUSTCOORD_PYTHON STREQUAL Python3_EXECUTABLE)
  file(GLOB libraries CONFIGURE_DEPENDS .venv-ros/lib/python*/site-packages)
  if(libraries)
    set(ROBUSTCOORD_PYTHON "${CMAKE_CURRENT_SOURCE_DIR}/.venv-ros/bin/python")
    ament_index_register_resource(robustcoord_libraries CONTENT "${libraries}")
  endif()
  execute_process(
    COMMAND "${ROBUSTCOORD_PYTHON}" -c "import rosbags" RESULT_VARIABLE failed ERROR_QUIET)
  if(failed)
    message(WARNING "${ROBUSTCOORD_PYTHON} cannot import rosbags, so no fleet can be recorded. "
      "Run `python3 ${CMAKE_CURRENT_SOURCE_DIR}/install_libraries.py`, and build again.")
  endif()
endif()

# One script serves every node: it runs the node that it is named after.
set(scripts "${CMAKE_CURRENT_BINARY_DIR}/scripts")
# Under --symlink-install these very files are run.
set(executable FILE_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
file(GLOB backend_nodes CONFIGURE_DEPENDS robustcoord_ros/nodes/*/*.py)
list(FILTER backend_nodes INCLUDE REGEX "_(adapter|bridge|sim)[.]py$")
list(TRANSFORM backend_nodes REPLACE "^.*/([^/]*)[.]py$" "\\1")
foreach(name agent_controller gain_certifier supervisor ${backend_nodes})
  configure_file(cmake/executable.py.in "${scripts}/${name}" ${executable} @ONLY)
  install(PROGRAMS "${scripts}/${name}" DESTINATION lib/${PROJECT_NAME})
endforeach()
configure_file(cmake/command.py.in "${scripts}/robustcoord" ${executable} @ONLY)
install(PROGRAMS "${scripts}/robustcoord" DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS "${scripts}/robustcoord" DESTINATION bin)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
